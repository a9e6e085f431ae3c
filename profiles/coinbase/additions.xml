<!-- What Coinbase Exchange adds to the stock FIX 5.0 SP2 dictionary. -->
<fix>
  <messages>
    <message name="Logon" msgtype="A">
      <field name="DefaultSelfTradePreventionStrategy"/>
      <field name="CancelOrdersOnDisconnect"/>
      <field name="DropCopyFlag"/>
    </message>
    <message name="NewOrderSingle" msgtype="D">
      <field name="StopLimitPx"/>
      <field name="SelfTradeType"/>
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G"><field name="StopLimitPx"/></message>
    <message name="ExecutionReport" msgtype="8">
      <field name="TradeID"/>
      <field name="StopLimitPx"/>
      <field name="SelfTradeType"/>
      <field name="CashLeavesQty"/>
    </message>
    <message name="NewOrderBatch" msgtype="U6"/>
    <message name="NewOrderBatchReject" msgtype="U7"/>
    <message name="OrderCancelBatch" msgtype="U4"/>
    <message name="OrderCancelBatchReject" msgtype="U5"/>
    <message name="MarketDataSnapshotFullRefresh" msgtype="W">
      <field name="RptSeq"/>
      <field name="LastFragment"/>
      <field name="MDSecurityTradingStatus"/>
    </message>
    <message name="MarketDataIncrementalRefresh" msgtype="X">
      <group name="NoMDEntries">
        <field name="ClOrdID"/>
        <field name="AggressorSide"/>
        <field name="Funds"/>
      </group>
    </message>
    <message name="SecurityList" msgtype="y">
      <group name="NoRelatedSym">
        <field name="MinTradeVol"/>
        <field name="MinSizeIncrement"/>
        <field name="MDSecurityTradingStatus"/>
      </group>
    </message>
    <message name="SecurityStatus" msgtype="f">
      <field name="MDReqID"/>
      <field name="RptSeq"/>
      <field name="MinSizeIncrement"/>
      <field name="MDSecurityTradingStatus"/>
    </message>
  </messages>
  <fields>
    <field number="18" name="ExecInst"><value enum="A" description="PostOnly"/></field>
    <field number="39" name="OrdStatus"><value enum="5" description="Replaced"/></field>
    <field number="40" name="OrdType"><value enum="O" description="TakeProfitStopLoss"/></field>
    <field number="102" name="CxlRejReason"><value enum="2" description="OtherSeeText"/></field>
    <field number="103" name="OrdRejReason"><value enum="0" description="OtherSeeText"/></field>
    <field number="281" name="MDReqRejReason"><value enum="7" description="Other"/></field>
    <field number="1682" name="MDSecurityTradingStatus" type="STRING" allowOtherValues="true"/>
    <field number="3040" name="StopLimitPx" type="PRICE"/>
    <field number="5797" name="AggressorSide" type="INT">
      <value enum="0" description="None"/>
      <value enum="1" description="Buy"/>
      <value enum="2" description="Sell"/>
    </field>
    <field number="7928" name="SelfTradeType" type="CHAR">
      <value enum="D" description="DecrementAndCancel"/>
      <value enum="O" description="CancelOldest"/>
      <value enum="N" description="CancelNewest"/>
      <value enum="B" description="CancelBoth"/>
    </field>
    <field number="8001" name="DefaultSelfTradePreventionStrategy" type="CHAR">
      <value enum="N" description="CancelNewest"/>
      <value enum="Q" description="CancelBoth"/>
    </field>
    <field number="8013" name="CancelOrdersOnDisconnect" type="CHAR">
      <value enum="S" description="OfThisSession"/>
      <value enum="Y" description="OfTheProfile"/>
    </field>
    <field number="8014" name="BatchID" type="STRING"/>
    <field number="8152" name="CashLeavesQty" type="QTY"/>
    <field number="9406" name="DropCopyFlag" type="BOOLEAN"/>
    <field number="29003" name="MinSizeIncrement" type="QTY"/>
    <field number="29004" name="Funds" type="AMT"/>
  </fields>
</fix>
