<!-- What Deribit adds to FIX 4.4. -->
<fix>
  <messages>
    <message name="Logon" msgtype="A">
      <field name="CancelOnDisconnect"/><field name="ConnectionOnlyExecutionReports"/><field name="UnsubscribeExecutionReports"/>
      <field name="UseWordsafeTags"/><field name="DeribitSequential"/><field name="ReportFillsAsExecReports"/>
      <field name="DisplayIncrementSteps"/>
    </message>
    <message name="Logout" msgtype="5">
      <field name="DontCancelOnDisconnect"/>
    </message>
    <message name="NewOrderSingle" msgtype="D">
      <field name="DisplayQty"/><field name="DeribitLabel"/><field name="DeribitAdvOrderType"/>
      <field name="DeribitConditionTriggerMethod"/><field name="PegPriceType"/><field name="DeribitMMProtection"/>
      <field name="ValidUntilTime"/>
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G">
      <field name="DisplayQty"/><field name="DeribitLabel"/><field name="DeribitAdvOrderType"/>
      <field name="DeribitConditionTriggerMethod"/><field name="PegPriceType"/><field name="DeribitMMProtection"/>
      <field name="ValidUntilTime"/>
    </message>
    <message name="OrderCancelRequest" msgtype="F">
      <field name="DeribitLabel"/>
    </message>
    <message name="OrderMassCancelRequest" msgtype="q">
      <field name="DeribitLabel"/><field name="Currency"/>
    </message>
    <message name="OrderMassStatusRequest" msgtype="AF">
      <field name="MassStatusReqIDType"/><field name="Currency"/>
    </message>
    <message name="ExecutionReport" msgtype="8">
      <field name="DisplayQty"/><field name="DeribitLabel"/><field name="DeribitAdvOrderType"/>
      <field name="DeribitConditionTriggerMethod"/><field name="PegPriceType"/><field name="DeribitMMProtection"/>
      <field name="MassStatusReqType"/><field name="IsLiquidation"/>
      <group name="NoFills">
        <field name="FillExecID"/><field name="FillPx"/><field name="FillQty"/>
        <field name="FillLiquidityInd"/>
      </group>
    </message>
    <message name="OrderCancelReject" msgtype="9">
      <field name="DeribitLabel"/>
    </message>
    <message name="PositionReport" msgtype="AP">
      <group name="NoPositions">
        <field name="Symbol"/><field name="QtyType"/><field name="ContractMultiplier"/>
        <field name="UnderlyingEndPrice"/><field name="Side"/><field name="SettlPrice"/>
        <field name="RawDataLength"/><field name="RawData"/><field name="DeribitLiquidationPrice"/>
        <field name="DeribitSizeInCurrency"/>
      </group>
    </message>
    <message name="MarketDataSnapshotFullRefresh" msgtype="W">
      <field name="MarkPrice"/><field name="TradeVolume24h"/><field name="OpenInterest"/>
      <field name="UnderlyingSymbol"/><field name="UnderlyingPx"/><field name="PutOrCall"/>
      <group name="NoMDEntries">
        <field name="DeribitTradeId"/><field name="Side"/><field name="Price"/>
        <field name="OrdStatus"/><field name="SecondaryOrderID"/>
      </group>
    </message>
    <message name="MarketDataIncrementalRefresh" msgtype="X">
      <field name="Symbol"/><field name="ContractMultiplier"/><field name="MarkPrice"/>
      <field name="TradeVolume24h"/><field name="OpenInterest"/>
      <group name="NoMDEntries">
        <field name="DeribitTradeId"/><field name="Side"/><field name="Price"/>
        <field name="OrdStatus"/><field name="SecondaryOrderID"/>
      </group>
    </message>
    <message name="SecurityList" msgtype="y">
      <group name="NoRelatedSym">
        <field name="MinPriceIncrement"/>
      </group>
    </message>
  </messages>
  <fields>
    <field number="18" name="ExecInst" type="STRING">
      <value enum="E" description="ReduceOnly"/>
      <value enum="6A" description="PostOnlyOrReject"/>
    </field>
    <field number="40" name="OrdType" type="CHAR">
      <value enum="S" description="StopMarket"/>
    </field>
    <field number="150" name="ExecType"><value enum="7" description="StopTriggered"/></field>
    <field number="272" name="MDEntryDate" type="UTCTIMESTAMP"/>
    <field number="969" name="MinPriceIncrement" type="PRICE"/>
    <field number="1094" name="PegPriceType" type="INT"/>
    <field number="1138" name="DisplayQty" type="QTY"/>
    <field number="1362" name="NoFills" type="NUMINGROUP"/>
    <field number="1363" name="FillExecID" type="STRING"/>
    <field number="1364" name="FillPx" type="PRICE"/>
    <field number="1365" name="FillQty" type="QTY"/>
    <field number="1443" name="FillLiquidityInd" type="INT">
      <value enum="1" description="Maker"/>
      <value enum="2" description="Taker"/>
    </field>
    <field number="5127" name="DeribitConditionTriggerMethod" type="INT">
      <value enum="1" description="MarkPrice"/>
      <value enum="2" description="LastTrade"/>
      <value enum="3" description="Index"/>
    </field>
    <field number="9001" name="CancelOnDisconnect" type="BOOLEAN"/>
    <field number="9002" name="UseWordsafeTags" type="BOOLEAN"/>
    <field number="9003" name="DontCancelOnDisconnect" type="BOOLEAN"/>
    <field number="9007" name="DeribitSequential" type="BOOLEAN"/>
    <field number="9008" name="DeribitMMProtection" type="BOOLEAN"/>
    <field number="9009" name="UnsubscribeExecutionReports" type="BOOLEAN"/>
    <field number="9010" name="ConnectionOnlyExecutionReports" type="BOOLEAN"/>
    <field number="9014" name="MassStatusReqIDType" type="INT"/>
    <field number="9015" name="ReportFillsAsExecReports" type="BOOLEAN"/>
    <field number="9018" name="DisplayIncrementSteps" type="BOOLEAN"/>
    <field number="9034" name="IsLiquidation" type="BOOLEAN"/>
    <field number="100009" name="DeribitTradeId" type="STRING"/>
    <field number="100010" name="DeribitLabel" type="STRING"/>
    <field number="100012" name="DeribitAdvOrderType" type="CHAR">
      <value enum="0" description="Volatility"/>
      <value enum="1" description="UsdPrice"/>
    </field>
    <field number="100087" name="TradeVolume24h" type="QTY"/>
    <field number="100088" name="DeribitLiquidationPrice" type="PRICE"/>
    <field number="100089" name="DeribitSizeInCurrency" type="QTY"/>
    <field number="100090" name="MarkPrice" type="PRICE"/>
  </fields>
</fix>
