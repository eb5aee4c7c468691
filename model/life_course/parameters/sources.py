"""The sources that several parameters name."""

OURS = "choice: our extension"
UN = "data: United States, UN World Population Prospects 2019"
