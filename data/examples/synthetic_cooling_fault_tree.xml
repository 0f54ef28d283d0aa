<?xml version="1.0"?>
<!-- Synthetic: a made-up cooling loop, with made-up probabilities. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no_cooling">
      <or>
        <basic-event name="valve"/>
        <gate name="no_flow"/>
        <gate name="no_signal"/>
      </or>
    </define-gate>
    <define-gate name="no_flow">
      <and>
        <or><basic-event name="pump_a"/><gate name="no_power"/></or>
        <or><basic-event name="pump_b"/><basic-event name="grid"/></or>
      </and>
    </define-gate>
    <define-gate name="no_power">
      <and><basic-event name="grid"/><basic-event name="diesel"/></and>
    </define-gate>
    <define-gate name="no_signal">
      <atleast min="2">
        <basic-event name="sensor_1"/>
        <basic-event name="sensor_2"/>
        <basic-event name="sensor_3"/>
      </atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="valve"><float value="0.0001"/></define-basic-event>
    <define-basic-event name="pump_a"><float value="0.02"/></define-basic-event>
    <define-basic-event name="pump_b"><float value="0.02"/></define-basic-event>
    <define-basic-event name="grid"><float value="0.01"/></define-basic-event>
    <define-basic-event name="diesel"><float value="0.05"/></define-basic-event>
    <define-basic-event name="sensor_1"><parameter name="sensor"/></define-basic-event>
    <define-basic-event name="sensor_2"><parameter name="sensor"/></define-basic-event>
    <define-basic-event name="sensor_3"><parameter name="sensor"/></define-basic-event>
    <define-parameter name="sensor"><float value="0.005"/></define-parameter>
  </model-data>
</opsa-mef>
