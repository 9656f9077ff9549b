"""A heuristic as a separate program: the spanner that keeps every edge of the CSV file that it is given."""

import csv
import json
import sys

with open(sys.argv[1], encoding="utf-8") as file:
    print(json.dumps({"edges": [position for position, _ in enumerate(csv.DictReader(file))]}))
