"""Draw every figure into docs/figures. Two of them use the headline studies, and run them if need be."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    for script in sorted(Path(__file__).parent.glob("figure_*.py")):
        subprocess.run([sys.executable, script], check=True)
