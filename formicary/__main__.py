from formicary.cli.main import main

main()
