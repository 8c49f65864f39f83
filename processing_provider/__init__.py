"""The QGIS side: parameters, layers to arrays, arrays to layers and rasters, and styles."""
