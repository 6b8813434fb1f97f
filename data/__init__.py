"""The bundled example; README.md in this folder gives its source and terms."""
