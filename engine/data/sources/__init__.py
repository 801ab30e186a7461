"""Published series: their addresses, their downloads, and the datasets named after them."""
