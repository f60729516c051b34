"""What a factorial design cannot tell apart, and the design itself."""

from surrogate_tune.reports.data import Data
from surrogate_tune.reports.table import Report, Table, each_file


@each_file
def build(data: Data) -> Report:
    title = "Aliases of up to three factors, or two if there are more than 15"
    aliases = Table.of_rows("aliases", data.found("aliases"), title=title)
    signs = Table.of_rows("signs", data.findings.tables["signs"])
    description = str(data.findings.tables["plan"][0]["description"])
    return Report([aliases, signs], [], [description, aliases])
