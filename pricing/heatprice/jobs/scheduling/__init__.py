"""What a scheduler needs to know and to decide. The DAGs and plugins only wire it to Airflow."""
