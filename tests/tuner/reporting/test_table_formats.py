import csv
import re

from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from tuner.core.precision import rounded
from tuner.reporting.content import Number, Table
from tuner.reporting.table_formats import to_csv, to_latex, to_markdown

NAMES = st.text("ab1=+-@'\",|\\`*_[]()<>!&;#$%{}~^é", min_size=1, max_size=12)


def table_of(name):
    return Table("t", "Gaps in %.", ["Name", "Gap"], [[name, Number(-1 / 3, "-0.33")], ["other", None]])


@given(NAMES)
@settings(deadline=None, derandomize=True)
def test_markdown_reads_back_as_the_same_plain_text(name):
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(to_markdown(table_of(name)))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    texts = ["".join(child.content for child in cell) for cell in cells]
    assert texts == ["Name", "Gap", name, "-0.33", "other", "", "Gaps in %."]


@given(NAMES)
@settings(deadline=None, derandomize=True)
def test_csv_holds_no_formula_and_whole_numbers(name):
    _, (text, gap), _ = csv.reader(to_csv(table_of(name)).splitlines())
    assert text == (f"'{name}" if name[0] in "=+-@" else name)
    assert float(gap) == -1 / 3


def test_latex_escapes_every_special_character():
    latex = to_latex(table_of("[a]_b & 5% $x^2$ #{~}\n\\input <|> --x"))
    assert re.search(r"\\midrule\n(.*)\n", latex)[1] == (
        r"{[}a{]}\_b \& 5\% \$x\textasciicircum{}2\$ \#\{\textasciitilde{}\} \textbackslash{}input "
        r"\textless{}\textbar{}\textgreater{} -{}-x & -0.33 \\"
    )
    assert r"\caption{Gaps in \%.}" in latex
    assert r"\begin{tabular}{lr}" in latex


def test_numbers_are_rounded_without_needless_exponents():
    values = 0.0, -0.0, 0.00001234, 0.5, 99.96, 123456.7, -1.012e-9, 3e20
    assert list(map(rounded, values)) == ["0", "0", "0.0000123", "0.5", "100", "123457", "-1.01e-09", "3e+20"]
