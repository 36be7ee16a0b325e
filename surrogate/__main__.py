from surrogate.cli.main import app

app(prog_name="surrogate")
