global:
  scrape_interval: 5s  # with hundreds of sensors, 15s costs the service less
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: softsensor  # the alerts and the dashboards look for this name
    static_configs:
      - targets: ["softsensor:8000"]
