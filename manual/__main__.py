import argparse
import sys
from pathlib import Path

parser = argparse.ArgumentParser("python -m manual", description="Build the manual's site.")
parser.add_argument("folder", nargs="?", type=Path, default="site", help="by default, site")
folder = parser.parse_args().folder
try:
    from manual.site import build
except ModuleNotFoundError as error:
    sys.exit(f'The manual needs {error.name}: python -m pip install ".[docs]"')
sys.exit(build(folder))
