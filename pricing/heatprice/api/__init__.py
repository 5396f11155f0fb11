"""The Python interface. `heatprice.__all__` names what is public."""
