from heatprice.cli import main

main()
