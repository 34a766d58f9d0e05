"""The uncertain factors: how a request describes them, and their exact laws."""
