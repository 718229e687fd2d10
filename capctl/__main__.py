from capctl.cli import main

main(prog_name="capctl")
