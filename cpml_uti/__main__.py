from cpml_uti.cli import main

if __name__ == "__main__":
    main(prog_name="cpml-uti")
