"""Tables to a study or to new subjects: IDs, joining, roles and checks."""
