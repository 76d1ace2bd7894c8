"""Recording a study in MLflow."""
