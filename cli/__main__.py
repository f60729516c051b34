from . import main

main(prog_name="surrogate-tune")
