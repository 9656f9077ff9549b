"""Answers for people: terminal text, files, figures and pages."""
