"""Networks, exact numbers, results and errors: what every other layer stands on."""
