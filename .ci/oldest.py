"""Print each dependency that users install, pinned to the oldest version that we admit."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["io"], *extras["dask"]]:
    print(re.sub(r"(\[.*\])?>=([^,]+).*", r"==\2", requirement))
print("pyparsing<3.3")  # later ones warn of the names that matplotlib 3.8 calls
