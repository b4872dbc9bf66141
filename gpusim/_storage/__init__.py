"""Result files and checkpoints. docs/files.md describes the formats."""
