# The dashboard of the demo. docs/dashboard.md says how to make it your own.
views:
  - title: RS-485 Hub
    path: line
    type: sections
    max_columns: 2
    sections:
      - type: grid
        column_span: 2
        cards:
          - type: heading
            heading: Alarms
            icon: mdi:alarm-light
          - type: tile
            entity: binary_sensor.om_121_alarm
            name: Mains
            color: red
          - type: tile
            entity: binary_sensor.tr_100m_alarm
            name: Transformer
            color: red
          - type: tile
            entity: binary_sensor.trs_04a_flooded
            name: Room floor
            color: red
          - type: tile
            entity: binary_sensor.trs_04a_5_flooded
            name: Cold store floor
            color: red

      - type: grid
        cards:
          - type: heading
            heading: Power
            icon: mdi:flash
          - type: gauge
            entity: sensor.om_121_active_power
            name: Active power
            max: 6000
            grid_options:
              columns: 12
              rows: 3
          - type: tile
            entity: sensor.om_121_voltage
            name: Voltage
          - type: tile
            entity: sensor.om_121_current
            name: Current
          - type: tile
            entity: sensor.om_121_frequency
            name: Frequency
          - type: tile
            entity: sensor.om_121_power_factor
            name: Power factor
          - type: tile
            entity: sensor.om_121_reactive_power
            name: Reactive power
          - type: tile
            entity: sensor.om_121_active_energy
            name: Energy

      - type: grid
        cards:
          - type: heading
            heading: Temperatures
            icon: mdi:thermometer
          - type: tile
            entity: sensor.tr_100m_temperature_1
            name: Winding 1
          - type: tile
            entity: sensor.tr_100m_temperature_2
            name: Winding 2
          - type: tile
            entity: sensor.tr_100m_temperature_3
            name: Winding 3
          - type: tile
            entity: sensor.trs_04a_temperature
            name: Room
          - type: tile
            entity: sensor.trs_04a_5_temperature
            name: Cold store
          - type: tile
            entity: sensor.trs_04a_5_humidity
            name: Cold store humidity
          - type: statistics-graph
            entities:
              - entity: sensor.pd22_channel_1
                name: Cold store, from the PD22
            period: hour
            days_to_show: 1
            stat_types: [min, mean, max]
            hide_legend: true
            grid_options:
              rows: 3

      - type: grid
        cards:
          - type: heading
            heading: Relays
            icon: mdi:electric-switch
          - type: tile
            entity: switch.vrc_r2_relay_1
            name: Relay 1
            features:
              - type: toggle
          - type: tile
            entity: switch.vrc_r2_relay_2
            name: Relay 2
            features:
              - type: toggle
          - type: tile
            entity: binary_sensor.om_121_relay_closed
            name: Mains relay
          - type: tile
            entity: binary_sensor.tr_100m_fan_relay
            name: Transformer fan
          - type: tile
            entity: binary_sensor.tr_100m_alarm_relay
            name: Alarm relay
          - type: tile
            entity: binary_sensor.tr_100m_trip_relay
            name: Trip relay

      - type: grid
        cards:
          - type: heading
            heading: Workshop
            icon: mdi:meter-electric
          - type: tile
            entity: sensor.sdm630_active_power
            name: Three phases
          - type: tile
            entity: sensor.sdm630_imported_energy
            name: Imported
          - type: tile
            entity: sensor.pzem_ac_active_power
            name: Sockets
          - type: tile
            entity: switch.modbus_rtu_relay_relay_1
            name: Lights

      - type: grid
        cards:
          - type: heading
            heading: Line health
            icon: mdi:lan
          - type: tile
            entity: sensor.rs_485_hub_line_load
            name: Line load
          - type: tile
            entity: sensor.rs_485_hub_error_rate
            name: Error rate
          - type: tile
            entity: binary_sensor.om_121_connectivity
            name: OM-121
            color: green
          - type: tile
            entity: binary_sensor.tr_100m_connectivity
            name: TR-100M
            color: green
          - type: tile
            entity: binary_sensor.vrc_r2_connectivity
            name: VRC-R2
            color: green
          - type: tile
            entity: binary_sensor.trs_04a_connectivity
            name: TRS-04a
            color: green
          - type: tile
            entity: binary_sensor.pd22_connectivity
            name: PD22
            color: green
          - type: tile
            entity: binary_sensor.trs_04a_5_connectivity
            name: TRS-04a 5
            color: green
