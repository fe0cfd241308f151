from fuzzylife.cli import main

main()
