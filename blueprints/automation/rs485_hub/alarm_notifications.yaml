blueprint:
  name: "RS-485 Hub: notify of alarms"
  description: >-
    Tells you when an alarm of the chosen devices starts or clears, when a device
    stays unreachable, and when it is back.
  domain: automation
  source_url: https://example.org/rs485-hub/blueprints/automation/rs485_hub/alarm_notifications.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    devices:
      name: Devices
      selector:
        device:
          multiple: true
          filter:
            integration: rs485_hub
    memory:
      name: Memory
      description: >-
        A Text helper with no initial value. Raise its maximum length from 100 to 255.
        It keeps what you have been told, so that a restart neither repeats nor loses
        an alarm.
      selector:
        entity:
          filter:
            domain: input_text
    unreachable_after:
      name: Unreachable after
      description: How long a device may be silent before you are told.
      default: 5
      selector:
        number:
          min: 1
          max: 1440
          unit_of_measurement: min
          mode: box
    notify_actions:
      name: Notification
      description: >-
        What to do with each message. Templates can use `message`,
        `markdown_message`, `kind`, `device` and `entities`.
      default:
        - action: persistent_notification.create
          data:
            title: RS-485 Hub
            message: "{{ markdown_message }}"
      selector:
        action:
    alarms:
      name: What counts as an alarm
      collapsed: true
      input:
        extra_alarms:
          name: Also report
          description: Other flags of the chosen devices, such as a PD22's event or a trip relay.
          default: []
          selector: &flags
            entity:
              multiple: true
              filter:
                integration: rs485_hub
                domain: binary_sensor
        ignored_alarms:
          name: Never report
          default: []
          selector: *flags
    wording:
      name: Wording
      collapsed: true
      input:
        started_text:
          name: An alarm has started
          default: alarm started
          selector:
            text:
        cleared_text:
          name: An alarm has cleared
          default: alarm cleared
          selector:
            text:
        unreachable_text:
          name: A device is unreachable
          default: unreachable
          selector:
            text:
        reachable_text:
          name: A device is back
          default: reachable again
          selector:
            text:

mode: queued
max_exceeded: silent

trigger_variables:
  devices: !input devices
  memory: !input memory
  unreachable_after: !input unreachable_after
  extra_alarms: !input extra_alarms
  ignored_alarms: !input ignored_alarms

triggers:
  # Compares the flags with the memory, which has a short mark for each one reported.
  # `unsaved` has the marks that the helper failed to add or to drop. It yields whether
  # there is something to report or to save or, while `in_detail` is set, what.
  - trigger: template
    value_template: &news >-
      {% set told = states(memory) %}
      {% set silent_since = now() - timedelta(minutes=unreachable_after) %}
      {% set found = namespace(news=[], marks=[]) %}
      {% for device in devices %}
        {% for entity in device_entities(device) | select('match', 'binary_sensor[.]')
             if entity not in ignored_alarms and states[entity] is not none %}
          {% set flag = states[entity] %}
          {% set class = flag.attributes.get('device_class') %}
          {% set mark = (entity | md5 | from_hex | base64_encode)[:5] %}
          {% set known = (unsaved | default({})).get(mark, ';' ~ mark in told) %}
          {% if class == 'connectivity' %}
            {% set kind = 'reachable' if known and flag.state == 'on'
                 else 'unreachable' if not known and flag.state != 'on'
                   and flag.last_changed <= silent_since
                 else none %}
          {% elif class in ['problem', 'moisture', 'heat'] or entity in extra_alarms %}
            {% set kind = 'cleared' if known and flag.state == 'off'
                 else 'started' if not known and flag.state == 'on'
                 else none %}
          {% else %}
            {% set kind = none %}
          {% endif %}
          {% if kind %}
            {% set found.news = found.news
                 + [dict(device=device, entity=entity, kind=kind, mark=mark)] %}
          {% elif known %}
            {% set found.marks = found.marks + [mark] %}
          {% endif %}
        {% endfor %}
      {% endfor %}
      {{ dict(news=found.news, standing=found.marks) if in_detail | default(false)
         else found.news | count > 0
           or (length is defined and length != state_attr(memory, 'max') | int(0)) }}
  # A template fires only as it turns true. These catch one that already is.
  - trigger: state
    entity_id: !input memory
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
        value_template: *news

actions:
  - variables:
      unsaved: {}
      started_text: !input started_text
      cleared_text: !input cleared_text
      unreachable_text: !input unreachable_text
      reachable_text: !input reachable_text
  - repeat:
      until: "{{ not unsaved }}"
      sequence:
        - alias: Let the flags of one poll arrive, so that one fault makes one message
          delay:
            milliseconds: 300
        - variables:
            in_detail: true
            found: *news
            marks: >-
              {{ found.standing + found.news | selectattr('kind', 'in', ['started', 'unreachable'])
                   | map(attribute='mark') | list }}
            dropped: >-
              {{ (found.news | map(attribute='mark') | list + unsaved | list)
                   | reject('in', marks) | list }}
            length: "{{ state_attr(memory, 'max') | int(0) }}"
        - alias: Remember what is reported
          continue_on_error: true
          action: input_text.set_value
          target:
            entity_id: !input memory
          data:
            # Marks that are not ours go last, and so are the first to make room.
            value: >-
              {% set others = states(memory).split(';')[1:] | reject('in', marks + dropped) | list %}
              {% set text = ([''] + (marks + others)[:length // 6]) | join(';') %}
              {{ text.rjust(state_attr(memory, 'min') | int(0), '-') }}
        - variables:
            in_detail: false
            # A helper refuses a text without an error, so read it back.
            unsaved: >-
              {% set saved = states(memory).split(';') %}
              {{ dict.fromkeys(marks | reject('in', saved), true)
                   | combine(dict.fromkeys(dropped | select('in', saved), false)) }}
        - choose:
            - conditions: "{{ length >= 255 and not unsaved }}"
              sequence:
                - action: persistent_notification.dismiss
                  data:
                    notification_id: &notice "rs485_hub_memory_{{ this.entity_id }}"
            - conditions:
                - or:
                    - *checking_memory
                    - "{{ unsaved | count > 0 }}"
              sequence:
                - action: persistent_notification.create
                  data:
                    notification_id: *notice
                    title: RS-485 Hub
                    message: >-
                      The memory of `{{ this.entity_id }}`, the Text helper `{{ memory }}`,
                      {% if not length or is_state(memory, 'unavailable') -%}
                        is missing. Create it with a maximum length of 255
                      {%- elif length < 255 -%}
                        has a maximum length of {{ length }}. Set that to 255
                      {%- else -%}
                        is full. Move some devices to a second automation, and create a helper for it
                      {%- endif %}
                      under **Settings → Devices & services → Helpers**.
                      Alarms that do not fit are still reported, but again after each restart.
        - repeat:
            for_each: >-
              {% set all = namespace(messages=[]) %}
              {% for kind in ['unreachable', 'reachable', 'cleared', 'started'] %}
                {% for device, news in found.news | selectattr('kind', 'eq', kind) | groupby('device') %}
                  {% set all.messages = all.messages + [dict(
                       kind=kind, device=device, entities=news | map(attribute='entity') | list)] %}
                {% endfor %}
              {% endfor %}
              {{ all.messages }}
            sequence:
              - variables:
                  kind: "{{ repeat.item.kind }}"
                  device: "{{ repeat.item.device }}"
                  entities: "{{ repeat.item.entities }}"
                  message: >-
                    {{ device_name(repeat.item.device) }}:
                    {{ dict(started=started_text, cleared=cleared_text,
                            unreachable=unreachable_text, reachable=reachable_text)[kind] }}
                    {%- if kind in ['started', 'cleared'] %} (
                      {%- for entity in entities %}
                        {{- entity_name(entity) }}
                        {%- if state_attr(entity, 'cause') %}: {{ state_attr_translated(entity, 'cause') }}{% endif %}
                        {{- '' if loop.last else ', ' }}
                      {%- endfor %})
                    {%- endif %}
                  markdown_message: >-
                    {{ message | regex_replace('([!-/:-@[-`{-~])', '\\\\\\1') }}
              - alias: Notify
                continue_on_error: true
                sequence: !input notify_actions
        - alias: Stay on watch, as only this run knows what did not fit
          if: "{{ unsaved | count > 0 }}"
          then:
            - wait_template: *news
