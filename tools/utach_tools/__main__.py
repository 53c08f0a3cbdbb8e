from utach_tools.cli import main

main()
