"""The data that everything else shares: subjects, their blocks of variables, and atlases."""
