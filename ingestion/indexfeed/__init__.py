"""Official index series: read, validated, and stored with every vintage.

Knows nothing of tariffs. Internal to heatprice; programs use the `heatprice` package.
"""
