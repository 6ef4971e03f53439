"""The pages of the docs."""

import re

from tests.support import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


EXAMPLE = re.compile(r"^```(sh|python) tested\n(.*?)^```", re.MULTILINE | re.DOTALL)
PRINTED = re.compile(r"^```\w+ printed\n(.*?)^```", re.MULTILINE | re.DOTALL)
