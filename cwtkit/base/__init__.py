"""The ground floor, which every other package may import: errors, settings, results and wording."""
