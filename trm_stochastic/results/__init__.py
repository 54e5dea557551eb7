"""From what a method has computed to the xarray.Dataset that users get."""
