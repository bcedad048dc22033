blueprint:
  name: "RS-485 Hub: shed loads"
  description: >-
    Switches loads off, one at a time, as an OM-121 nears its power threshold, and
    back on in reverse order when there is room for them.
  domain: automation
  source_url: https://example.org/rs485-hub/blueprints/automation/rs485_hub/load_shedding.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    meter:
      name: Meter
      selector:
        device:
          filter:
            integration: rs485_hub
            model: OM-121
    loads:
      name: Loads
      description: The first is shed first and restored last.
      selector:
        entity:
          multiple: true
          reorder: true
          filter:
            domain: [switch, light, fan, input_boolean]
    memory:
      name: Memory
      description: >-
        A Text helper with no initial value. Raise its maximum length from 100 to 255.
        It keeps which loads were shed, so that no other load is ever switched on.
        A load that does not fit in it is not shed.
      selector:
        entity:
          filter:
            domain: input_text
    shed_at:
      name: Shed at
      description: A share of the meter's power threshold.
      default: 90
      selector:
        number:
          min: 10
          max: 100
          unit_of_measurement: "%"
    restore_below:
      name: Restore below
      description: A share of the meter's power threshold, at least 5 points under "Shed at".
      default: 70
      selector:
        number:
          min: 5
          max: 95
          unit_of_measurement: "%"
    timing:
      name: Timing
      collapsed: true
      input:
        settle_time:
          name: Settling time
          description: The pause after each load. Keep it above the meter's measurement interval.
          default: 10
          selector:
            number:
              min: 1
              max: 600
              unit_of_measurement: s
              mode: box
        restore_delay:
          name: Restore delay
          description: How long there must be room for a load before it is restored.
          default: 120
          selector:
            number:
              min: 1
              max: 3600
              unit_of_measurement: s
              mode: box
        retry_after:
          name: Retry a large load after
          description: >-
            A load that seems too large to fit is tried again after this time off,
            provided that the power is under "Restore below".
          default: 60
          selector:
            number:
              min: 1
              max: 1440
              unit_of_measurement: min
              mode: box

# One run does the switching. Others only note a load that has come on, and end.
mode: parallel
max: 50

trigger_variables:
  meter: !input meter
  loads: !input loads
  memory: !input memory
  shed_at: !input shed_at
  restore_below: !input restore_below
  retry_after: !input retry_after

triggers:
  # Works out the next step. The memory holds ";<mark>=<watts>" for each shed load.
  # It yields whether there is a step, whether that differs from `awaited`, or, once
  # `in_detail` is set, the step itself.
  - trigger: template
    value_template: &next_step >-
      {% set own = device_entities(meter) %}
      {% set modes = own | select('match', 'select[.]') | list %}
      {% set next = namespace(limit=none, forget=none, shed=none, restore=none, watts=0) %}
      {% for mode in modes if 'apparent' in (state_attr(mode, 'options') or []) %}
        {% set next.limit = states(mode) %}
      {% endfor %}

      {# The threshold applies to the kind of power that the meter limits. #}
      {% set class = {'off': 'power', 'active': 'power', 'apparent': 'apparent_power',
           'reactive': 'reactive_power'}.get(next.limit, 'unknown') %}
      {% set sensor = own | select('match', 'sensor[.]')
           | select('is_state_attr', 'device_class', class) | first | default(none) %}
      {% set number = own | select('match', 'number[.]')
           | select('is_state_attr', 'unit_of_measurement', 'W') | first | default(none) %}
      {% set scale = sensor and {'W': 1, 'VA': 1, 'var': 1, 'kW': 1000, 'kVA': 1000,
           'kvar': 1000}.get(state_attr(sensor, 'unit_of_measurement')) %}
      {% set power = states(sensor) | float * scale
           if scale and states(sensor) | is_number else none %}
      {% set threshold = states(number) | float(none) if number else none %}

      {# Behind an open relay the power is low only because everything is off. #}
      {% set cut_off = not modes | select('is_state', 'signal') | list
           and own | select('match', 'binary_sensor[.]') | select('is_state', 'off')
             | map('state_attr', 'device_class') | select('none') | list %}

      {% for load in loads %}
        {% set mark = ';' ~ (load | md5 | from_hex | base64_encode)[:5] ~ '=' %}
        {% set watts = states(memory).partition(mark)[2].partition(';')[0] %}
        {% if watts and is_state(load, 'on') and load not in forgotten | default([]) %}
          {% set next.forget = load %}
        {% elif load in failed | default([]) %}
          {# Passed over for the rest of this run. #}
        {% elif is_state(load, 'on') %}
          {% set next.shed = next.shed or load %}
        {% elif watts and is_state(load, 'off') %}
          {% set next.restore = load %}
          {% set next.watts = watts | int(0) %}
        {% endif %}
      {% endfor %}

      {% if next.forget %}
        {% set move = ['forget', next.forget] %}
      {% elif power is none or threshold is none %}
        {% set move = none %}
      {% elif power >= threshold * shed_at / 100 %}
        {% set move = next.shed and ['shed', next.shed] %}
      {% elif next.restore and not cut_off
           and power < threshold * [restore_below, shed_at - 5] | min / 100
           and (power + next.watts < threshold * shed_at / 100
             or now() - states[next.restore].last_changed >= timedelta(minutes=retry_after)) %}
        {% set move = ['restore', next.restore] %}
      {% else %}
        {% set move = none %}
      {% endif %}
      {{ move != awaited if awaited | default(none)
         else dict(move=move, power=power) if in_detail is defined
         else move is not none }}
  - trigger: state
    id: load_on
    entity_id: !input loads
    to: "on"
  # A template fires only as it turns true. These catch one that already is.
  - trigger: homeassistant
    id: check_memory
    event: start
  - trigger: event
    id: check_memory
    event_type: automation_reloaded
  - trigger: time_pattern
    minutes: /1
  - trigger: state
    id: check_memory
    entity_id: !input memory
    attribute: max

conditions:
  - or:
      - &checking_memory
        condition: trigger
        id: check_memory
      - condition: template
        value_template: *next_step

actions:
  - alias: A load that has come on is the user's again
    if:
      - condition: trigger
        id: load_on
    then:
      - variables:
          load: "{{ trigger.entity_id }}"
          watts: null
      - &record
        alias: Remember what the load draws or, without watts, forget it
        continue_on_error: true
        action: input_text.set_value
        target:
          entity_id: !input memory
        data:
          # The zeros keep room for the figure that follows.
          value: >-
            {% set mark = (load | md5 | from_hex | base64_encode)[:5] ~ '=' %}
            {% set others = states(memory).split(';')[1:] | reject('contains', mark) | list %}
            {% set own = [] if watts is none else [mark ~ (watts or '00000')] %}
            {{ (([''] + others + own) | join(';')).rjust(state_attr(memory, 'min') | int(0), '-') }}
  - alias: Say if the memory is too short, before a load depends on it
    if:
      - *checking_memory
    then:
      - variables:
          length: "{{ state_attr(memory, 'max') | int(0) if states(memory) != 'unavailable' else 0 }}"
      - if: "{{ length < 255 }}"
        then:
          - action: persistent_notification.create
            data:
              notification_id: &notice "rs485_hub_memory_{{ this.entity_id }}"
              title: RS-485 Hub
              message: >-
                The memory of `{{ this.entity_id }}`, the Text helper `{{ memory }}`,
                {% if length -%}
                  has a maximum length of {{ length }}. Set that to 255
                {%- else -%}
                  is missing. Create it with a maximum length of 255
                {%- endif %}
                under **Settings → Devices & services → Helpers**.
                A load that does not fit is not shed.
        else:
          - action: persistent_notification.dismiss
            data:
              notification_id: *notice
  - alias: Leave the switching to a run that is already at it
    condition: template
    value_template: "{{ state_attr(this.entity_id, 'current') == 1 }}"
  - variables:
      in_detail: true
      failed: []
      forgotten: []
      step: *next_step
  - repeat:
      while: "{{ step.move is not none }}"
      sequence:
        - variables:
            load: "{{ step.move[1] }}"
            watts: "{{ 0 if step.move[0] == 'shed' else none }}"
        - choose:
            - conditions: "{{ step.move[0] == 'shed' }}"
              sequence:
                - *record
                # A helper refuses a text without an error, so read it back.
                - alias: Shed only a load that is remembered
                  if: "{{ (load | md5 | from_hex | base64_encode)[:5] ~ '=00000' in states(memory) }}"
                  then:
                    - continue_on_error: true
                      action: "{{ load.partition('.')[0] }}.turn_off"
                      target:
                        entity_id: "{{ load }}"
                    - &settle
                      delay:
                        seconds: !input settle_time
                    - variables:
                        after: *next_step
                        failed: "{{ failed + [load] if is_state(load, 'on') else failed }}"
                        watts: >-
                          {{ none if is_state(load, 'on') else 0 if after.power is none
                             else [step.power - after.power, 0] | max | int }}
                    - alias: Unless it came on meanwhile, note how far the power fell
                      if: "{{ (load | md5 | from_hex | base64_encode)[:5] ~ '=' in states(memory) }}"
                      then:
                        - *record
                  else:
                    - variables:
                        failed: "{{ failed + [load] }}"
                    - action: persistent_notification.create
                      data:
                        notification_id: "rs485_hub_not_shed_{{ this.entity_id }}"
                        title: RS-485 Hub
                        message: >-
                          The power was too high, but `{{ this.entity_id }}` left a load on,
                          as it could not note it in the Text helper `{{ memory }}`.
                          That helper must exist and have a maximum length of 255,
                          which holds 21 loads. If it also holds loads that are no
                          longer in the list, empty it while no load is shed.
            - conditions: "{{ step.move[0] == 'restore' }}"
              sequence:
                - variables:
                    awaited: "{{ step.move }}"
                - alias: Wait, and give up if there is no longer room
                  wait_template: *next_step
                  timeout:
                    seconds: !input restore_delay
                - if: "{{ not wait.completed }}"
                  then:
                    - continue_on_error: true
                      action: "{{ load.partition('.')[0] }}.turn_on"
                      target:
                        entity_id: "{{ load }}"
                    - *settle
                - variables:
                    awaited: null
          default:
            - *record
            - alias: Try once only, or a helper that refuses the text would stall the loop
              variables:
                forgotten: "{{ forgotten + [load] }}"
        - variables:
            step: *next_step
