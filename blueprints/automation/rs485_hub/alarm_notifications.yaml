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
        A Text helper with a maximum length of 255 and no initial value. It keeps
        what you have been told, so that a restart neither repeats nor loses an alarm.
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
  # It yields whether they differ or, once `in_detail` is set, how.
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
          {% set known = ';' ~ mark in told %}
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
      {{ dict(news=found.news, standing=found.marks) if in_detail is defined
         else found.news | count > 0 }}
  # A template fires only as it turns true. These catch one that already is.
  - trigger: state
    entity_id: !input memory
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded
  - trigger: time_pattern
    minutes: /1

conditions:
  - condition: template
    value_template: *news

actions:
  - alias: Let the flags of one poll arrive, so that one fault makes one message
    delay:
      milliseconds: 300
  - variables:
      in_detail: true
      found: *news
      started_text: !input started_text
      cleared_text: !input cleared_text
      unreachable_text: !input unreachable_text
      reachable_text: !input reachable_text
  - alias: Remember what is reported
    continue_on_error: true
    action: input_text.set_value
    target:
      entity_id: !input memory
    data:
      # Marks that are not ours go last, and so are the first to make room.
      value: >-
        {% set changed = found.news | map(attribute='mark') | list %}
        {% set raised = found.news | selectattr('kind', 'in', ['started', 'unreachable'])
             | map(attribute='mark') | list %}
        {% set others = states(memory).split(';')[1:]
             | reject('in', found.standing + changed) | list %}
        {% set room = (state_attr(memory, 'max') | int(0)) // 6 %}
        {{ ([''] + (found.standing + raised + others)[:room]) | join(';') }}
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
