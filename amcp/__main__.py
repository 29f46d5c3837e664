from amcp.cli.main import main

main()
