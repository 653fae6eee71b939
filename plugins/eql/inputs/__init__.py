"""From the views and the settings to the rows and columns of the model matrix."""
