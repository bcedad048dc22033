read_registers:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
    address:
      required: true
      selector:
        number:
          min: 0
          max: 65535
          mode: box
    count:
      default: 1
      selector:
        number:
          min: 1
          max: 125
          mode: box
    table:
      default: holding
      selector:
        select:
          translation_key: table
          options:
            - holding
            - input
            - coil
            - discrete_input

write_register:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
    address:
      required: true
      selector:
        number:
          min: 0
          max: 65535
          mode: box
    value:
      required: true
      example: "[230, 0]"
      selector:
        object:

write_coil:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
    address:
      required: true
      selector:
        number:
          min: 0
          max: 65535
          mode: box
    value:
      required: true
      selector:
        boolean:

pulse_relay:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
          model: Modbus RTU Relay
    channel:
      required: true
      selector:
        number:
          min: 1
          max: 32
          mode: box
    duration:
      required: true
      selector:
        number:
          min: 0.1
          max: 3276.7
          step: 0.1
          unit_of_measurement: s
          mode: box
    turn_on:
      default: true
      selector:
        boolean:

list_table:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
          model: PD22
    table:
      required: true
      selector:
        select:
          options:
            - scan
            - archive
            - event
          translation_key: pd22_table

set_scan_entry:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
          model: PD22
    index:
      required: true
      selector:
        number:
          min: 0
          max: 99
          mode: box
    channel:
      required: true
      selector:
        number:
          min: 1
          max: 999
          mode: box
    address:
      required: true
      selector:
        number:
          min: 1
          max: 255
          mode: box
    register:
      required: true
      selector:
        number:
          min: 0
          max: 65535
          mode: box
    channels:
      default: 1
      selector:
        number:
          min: 1
          max: 20
          mode: box
    data_type:
      required: true
      selector:
        select:
          options:
            - int8
            - int16
            - int32
            - float32
            - float_1234
            - float_2143
            - float_4321
            - float_3412
          translation_key: pd22_data_type
    read_function:
      default: '3'
      selector:
        select:
          options:
            - '3'
            - '4'
    write_function:
      default: '16'
      selector:
        select:
          options:
            - '16'
            - '6'
    period:
      required: true
      selector:
        number:
          min: 1
          max: 64000
          mode: box
          unit_of_measurement: s
    enabled:
      default: true
      selector:
        boolean: {}
    replace:
      default: false
      selector:
        boolean: {}

set_archive_entry:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
          model: PD22
    index:
      required: true
      selector:
        number:
          min: 0
          max: 99
          mode: box
    channel:
      required: true
      selector:
        number:
          min: 1
          max: 999
          mode: box
    period:
      required: true
      selector:
        number:
          min: 0
          max: 64000
          mode: box
          unit_of_measurement: s
    condition:
      default: always
      selector:
        select:
          options:
            - always
            - above
            - below
            - change
          translation_key: pd22_condition
    threshold:
      selector:
        number:
          mode: box
          step: any
    enabled:
      default: true
      selector:
        boolean: {}
    replace:
      default: false
      selector:
        boolean: {}

set_event_entry:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
          model: PD22
    index:
      required: true
      selector:
        number:
          min: 0
          max: 99
          mode: box
    channel:
      required: true
      selector:
        number:
          min: 1
          max: 999
          mode: box
    condition:
      required: true
      selector:
        select:
          options:
            - above
            - below
            - change
          translation_key: pd22_condition
    threshold:
      required: true
      selector:
        number:
          mode: box
          step: any
    enabled:
      default: true
      selector:
        boolean: {}
    replace:
      default: false
      selector:
        boolean: {}

delete_table_entry:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
          model: PD22
    table:
      required: true
      selector:
        select:
          options:
            - scan
            - archive
            - event
          translation_key: pd22_table
    index:
      required: true
      selector:
        number:
          min: 0
          max: 99
          mode: box

import_archive:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: rs485_hub
          model: PD22
    start:
      selector:
        datetime: {}
