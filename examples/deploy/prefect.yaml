# Deployments for a work pool whose workers have gaugecast installed and can see the config.
#   prefect work-pool create gaugecast --type process
#   prefect deploy --all
#   prefect worker start --pool gaugecast
name: gaugecast

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /srv/gaugecast

deployments:
  - name: stations
    entrypoint: gaugecast.flows.nightly:nightly_flow
    parameters:
      target: gaugecast.toml
    # The same line and zone as the config's schedule, by which missed nights are counted.
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: gaugecast

  - name: stations
    entrypoint: gaugecast.flows.backfill:backfill_flow
    parameters:
      target: gaugecast.toml
    work_pool:
      name: gaugecast

  - name: stations
    entrypoint: gaugecast.flows.simulate:simulate_flow
    parameters:
      target: gaugecast.toml
    work_pool:
      name: gaugecast
