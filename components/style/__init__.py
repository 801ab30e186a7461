"""The look that the pages, the charts and the exports share."""
