"""Results as Plotly figures, in plain dictionaries that `plotly.graph_objects.Figure` takes."""
