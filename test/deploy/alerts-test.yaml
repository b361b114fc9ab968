# For `promtool test rules`. All is well for 20 minutes, and then everything goes wrong.
rule_files: [../../deploy/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'tiletide_layer_stopped{layer="p"}', values: 0x20 1x20 }
      - { series: 'tiletide_layer_state{layer="q",state="no-worker"}', values: 0x20 1x20 }
      - { series: 'tiletide_layer_state{layer="q",state="current"}', values: 1x20 0x20 }
      - { series: 'tiletide_up{service="log"}', values: 1x20 0x20 }
      - { series: 'tiletide_layer_lag_seconds{layer="p"}', values: 90x20 400x20 }
      - { series: 'tiletide_binned_records_total{layer="p"}', values: 0+1000x40 }
      - { series: 'tiletide_rejected_records_total{layer="p"}', values: 0+1x20 100+100x20 }
      - { series: 'tiletide_http_failures_total{status="404"}', values: 0+1x40 }
      - { series: 'tiletide_http_failures_total{status="503"}', values: 0x20 1+1x20 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 20m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="TiletideLayerStopped"}', value: 1 }
          - { labels: '{alertname="TiletideNoWorker"}', value: 1 }
          - { labels: '{alertname="TiletideServiceDown"}', value: 1 }
          - { labels: '{alertname="TiletideLayerBehind"}', value: 1 }
          - { labels: '{alertname="TiletideManyRejects"}', value: 1 }
          - { labels: '{alertname="TiletideRequestsFailing"}', value: 1 }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - { labels: '{alertname="TiletideAbsent"}', value: 1 }
