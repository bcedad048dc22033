blueprint:
  name: "RS-485 Hub: control humidity"
  description: >-
    Runs a humidifier or a dehumidifier from a humidity reading, and puts its relay
    in a safe state while the reading is unknown.
  domain: automation
  source_url: https://example.org/rs485-hub/blueprints/automation/rs485_hub/humidity_control.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    humidity_sensor:
      name: Humidity sensor
      selector:
        entity:
          filter:
            domain: sensor
            device_class: humidity
    relay:
      name: Relay
      selector:
        entity:
          filter:
            domain: switch
    appliance:
      name: The relay runs a
      default: dehumidifier
      selector:
        select:
          options:
            - value: dehumidifier
              label: Dehumidifier or extractor fan
            - value: humidifier
              label: Humidifier
    target_humidity:
      name: Target humidity
      default: 55
      selector:
        number:
          min: 5
          max: 95
          unit_of_measurement: "%"
    tolerance:
      name: Tolerance
      description: The relay switches this far above and below the target.
      default: 3
      selector:
        number:
          min: 0.5
          max: 20
          step: 0.5
          unit_of_measurement: "%"
    safe_state:
      name: Safe state
      description: The relay's state while the reading is unknown or unavailable.
      default: "off"
      selector:
        select:
          options:
            - value: "off"
              label: "Off"
            - value: "on"
              label: "On"
    safe_state_delay:
      name: Safe state delay
      description: How long to wait for a missing reading, so that a restart does not click the relay.
      default: 10
      selector:
        number:
          min: 0
          max: 600
          unit_of_measurement: s
          mode: box

mode: queued
max: 2
max_exceeded: silent

variables:
  humidity_sensor: !input humidity_sensor
  relay: !input relay
  appliance: !input appliance
  target_humidity: !input target_humidity
  tolerance: !input tolerance
  safe_state: !input safe_state

triggers:
  - trigger: state
    entity_id: !input humidity_sensor
    to: null
  - alias: The relay is back
    trigger: state
    entity_id: !input relay
    not_from: ["on", "off"]
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded
  - alias: Repeat a command that failed
    trigger: time_pattern
    minutes: /1

conditions:
  # Yields whether the relay must change or, once `in_detail` is set, to which state.
  - condition: template
    value_template: &change >-
      {% if states(humidity_sensor) | is_number %}
        {% set excess = (states(humidity_sensor) | float - target_humidity) | round(3) %}
        {% set need = -excess if appliance == 'humidifier' else excess %}
        {% set wanted = 'on' if need >= tolerance else 'off' if need <= -tolerance else none %}
      {% else %}
        {% set wanted = 'on' if safe_state | bool else 'off' %}
      {% endif %}
      {% set change = none if states(relay) in [wanted, 'unavailable'] else wanted %}
      {{ change if in_detail is defined else change is not none }}

actions:
  - wait_template: "{{ states(humidity_sensor) | is_number }}"
    timeout:
      seconds: !input safe_state_delay
  - variables:
      in_detail: true
      change: *change
  - condition: template
    value_template: "{{ change is not none }}"
  - action: switch.turn_{{ change }}
    target:
      entity_id: !input relay
