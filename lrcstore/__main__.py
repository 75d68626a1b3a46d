from lrcstore.cli import main

main()
