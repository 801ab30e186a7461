"""What is on screen: the view in the URL, and the data, fits and forecasts behind it."""
