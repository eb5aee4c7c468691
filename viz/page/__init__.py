"""The live page that `kinweight app` serves."""

# The environment variable that hands the starting scenario, its name and notes from the command to the server, as JSON.
SCENARIO_VARIABLE = "KINWEIGHT_SCENARIO"
