from eegzip.cli import run

run()
