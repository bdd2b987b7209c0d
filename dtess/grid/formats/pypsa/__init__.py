"""PyPSA networks, as folders of CSV tables and as netCDF files."""
