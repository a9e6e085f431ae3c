<!-- What Binance Spot adds to FIX 4.4. -->
<fix>
  <messages>
    <message name="Logon" msgtype="A">
      <field name="MessageHandling"/><field name="ResponseMode"/><field name="DropCopyFlag"/>
      <field name="UUID"/><field name="RecvWindow"/>
    </message>
    <message name="Reject" msgtype="3">
      <field name="ErrorCode"/>
    </message>
    <message name="NewOrderSingle" msgtype="D">
      <field name="TriggerType"/><field name="TriggerAction"/><field name="TriggerPrice"/>
      <field name="TriggerPriceType"/><field name="TriggerPriceDirection"/><field name="TriggerTrailingDeltaBips"/>
      <field name="PegPriceType"/><field name="StrategyID"/><field name="SelfTradePreventionMode"/>
      <field name="SOR"/>
    </message>
    <message name="NewOrderList" msgtype="E">
      <field name="ClListID"/><field name="ContingencyType"/><field name="OPO"/>
      <group name="NoOrders">
        <field name="TriggerType"/><field name="TriggerAction"/><field name="TriggerPrice"/>
        <field name="TriggerPriceType"/><field name="TriggerPriceDirection"/><field name="TriggerTrailingDeltaBips"/>
        <field name="PegPriceType"/><field name="StrategyID"/><field name="SelfTradePreventionMode"/>
        <group name="NoListTriggeringInstructions">
          <field name="ListTriggerType"/><field name="ListTriggerTriggerIndex"/><field name="ListTriggerAction"/>
        </group>
      </group>
    </message>
    <message name="OrderCancelRequest" msgtype="F">
      <field name="OrigClListID"/><field name="CancelRestrictions"/>
    </message>
    <message name="OrderAmendKeepPriorityRequest" msgtype="XAK">
      <field name="ClOrdID" required="Y"/><field name="OrigClOrdID"/><field name="OrderID"/>
      <field name="Symbol" required="Y"/><field name="OrderQty" required="Y"/>
    </message>
    <message name="OrderAmendReject" msgtype="XAR">
      <field name="ClOrdID" required="Y"/><field name="OrigClOrdID"/><field name="OrderID"/>
      <field name="Symbol" required="Y"/><field name="OrderQty"/><field name="ErrorCode"/>
      <field name="Text"/>
    </message>
    <message name="OrderCancelRequestAndNewOrderSingle" msgtype="XCN">
      <field name="OrderCancelRequestAndNewOrderSingleMode" required="Y"/><field name="CancelClOrdID"/><field name="CancelRestrictions"/>
      <field name="OrderRateLimitExceededMode"/><field name="OrigClOrdID"/><field name="OrderID"/>
      <field name="ClOrdID" required="Y"/><field name="Symbol" required="Y"/><field name="Side" required="Y"/>
      <field name="OrdType" required="Y"/><field name="OrderQty"/><field name="CashOrderQty"/>
      <field name="Price"/><field name="TimeInForce"/><field name="ExecInst"/>
      <field name="MaxFloor"/><field name="TargetStrategy"/><field name="PegOffsetValue"/>
      <field name="PegMoveType"/><field name="PegOffsetType"/><field name="TriggerType"/>
      <field name="TriggerAction"/><field name="TriggerPrice"/><field name="TriggerPriceType"/>
      <field name="TriggerPriceDirection"/><field name="TriggerTrailingDeltaBips"/><field name="PegPriceType"/>
      <field name="StrategyID"/><field name="SelfTradePreventionMode"/>
    </message>
    <message name="ExecutionReport" msgtype="8">
      <field name="TriggerType"/><field name="TriggerAction"/><field name="TriggerPrice"/>
      <field name="TriggerPriceType"/><field name="TriggerPriceDirection"/><field name="TriggerTrailingDeltaBips"/>
      <field name="PegPriceType"/><field name="StrategyID"/><field name="SelfTradePreventionMode"/>
      <field name="SOR"/><field name="CumQuoteQty"/><field name="TradeID"/>
      <field name="AggressorIndicator"/><field name="OrderCreationTime"/><field name="WorkingFloor"/>
      <field name="TrailingTime"/><field name="WorkingTime"/><field name="AllocID"/>
      <field name="MatchType"/><field name="PreventedMatchID"/><field name="PreventedExecutionPrice"/>
      <field name="PreventedExecutionQty"/><field name="TradeGroupID"/><field name="CounterSymbol"/>
      <field name="CounterOrderID"/><field name="PreventedQty"/><field name="LastPreventedQty"/>
      <field name="ExpiryReason"/><field name="ErrorCode"/>
    </message>
    <message name="OrderCancelReject" msgtype="9">
      <field name="Symbol"/><field name="OrigClListID"/><field name="CancelRestrictions"/>
      <field name="ErrorCode"/>
    </message>
    <message name="ListStatus" msgtype="N">
      <field name="Symbol"/><field name="ClListID"/><field name="OrigClListID"/>
      <field name="ContingencyType"/><field name="ListRejectReason"/>
      <group name="NoOrders">
        <field name="Symbol"/><field name="OrderID"/><field name="ErrorCode"/>
        <group name="NoListTriggeringInstructions">
          <field name="ListTriggerType"/><field name="ListTriggerTriggerIndex"/><field name="ListTriggerAction"/>
        </group>
      </group>
    </message>
    <message name="OrderMassCancelReport" msgtype="r">
      <field name="ErrorCode"/>
    </message>
    <message name="LimitQuery" msgtype="XLQ">
      <field name="ReqID" required="Y"/>
    </message>
    <message name="LimitResponse" msgtype="XLR">
      <field name="ReqID" required="Y"/>
      <group name="NoLimitIndicators">
        <field name="LimitType"/><field name="LimitCount"/><field name="LimitMax"/>
        <field name="LimitResetInterval"/><field name="LimitResetIntervalResolution"/>
      </group>
    </message>
    <message name="MarketDataSnapshotFullRefresh" msgtype="W">
      <field name="LastBookUpdateID"/>
    </message>
    <message name="MarketDataIncrementalRefresh" msgtype="X">
      <group name="NoMDEntries">
        <field name="FirstBookUpdateID"/><field name="LastBookUpdateID"/><field name="TradeID"/>
        <field name="TransactTime"/><field name="AggressorSide"/>
      </group>
    </message>
    <message name="MarketDataRequestReject" msgtype="Y">
      <field name="ErrorCode"/>
    </message>
    <message name="SecurityList" msgtype="y">
      <group name="NoRelatedSym">
        <field name="MaxTradeVol"/><field name="MinQtyIncrement"/>
        <field name="MarketMinTradeVol"/><field name="MarketMaxTradeVol"/><field name="MarketMinQtyIncrement"/>
        <field name="StartPriceRange"/><field name="EndPriceRange"/><field name="MinPriceIncrement"/>
      </group>
    </message>
  </messages>
  <fields>
    <field number="17" name="ExecID" type="INT"/>
    <field number="429" name="ListStatusType" type="INT">
      <value enum="100" description="Updated"/>
    </field>
    <field number="969" name="MinPriceIncrement" type="PRICE"/>
    <field number="1003" name="TradeID" type="STRING"/>
    <field number="1057" name="AggressorIndicator" type="BOOLEAN">
      <value enum="Y" description="Taker"/>
      <value enum="N" description="Maker"/>
    </field>
    <field number="1094" name="PegPriceType" type="INT">
      <value enum="4" description="FarSide"/>
      <value enum="5" description="OwnSide"/>
    </field>
    <field number="1100" name="TriggerType" type="CHAR">
      <value enum="4" description="PriceMovement"/>
    </field>
    <field number="1101" name="TriggerAction" type="CHAR">
      <value enum="1" description="Activate"/>
    </field>
    <field number="1102" name="TriggerPrice" type="PRICE"/>
    <field number="1107" name="TriggerPriceType" type="CHAR">
      <value enum="2" description="LastTrade"/>
    </field>
    <field number="1109" name="TriggerPriceDirection" type="CHAR">
      <value enum="U" description="Up"/>
      <value enum="D" description="Down"/>
    </field>
    <field number="1140" name="MaxTradeVol" type="QTY"/>
    <field number="1385" name="ContingencyType" type="INT">
      <value enum="1" description="OneCancelsTheOther"/>
      <value enum="2" description="OneTriggersTheOther"/>
    </field>
    <field number="1386" name="ListRejectReason" type="INT">
      <value enum="99" description="Other"/>
    </field>
    <field number="2446" name="AggressorSide" type="CHAR">
      <value enum="1" description="Buy"/>
      <value enum="2" description="Sell"/>
    </field>
    <field number="2551" name="StartPriceRange" type="PRICE"/>
    <field number="2552" name="EndPriceRange" type="PRICE"/>
    <field number="6136" name="ReqID" type="STRING"/>
    <field number="7940" name="StrategyID" type="INT"/>
    <field number="9406" name="DropCopyFlag" type="BOOLEAN"/>
    <field number="25000" name="RecvWindow" type="FLOAT"/>
    <field number="25001" name="SelfTradePreventionMode" type="CHAR">
      <value enum="1" description="Allow"/>
      <value enum="2" description="ExpireTaker"/>
      <value enum="3" description="ExpireMaker"/>
      <value enum="4" description="ExpireBoth"/>
      <value enum="5" description="Decrement"/>
      <value enum="6" description="Transfer"/>
    </field>
    <field number="25002" name="CancelRestrictions" type="INT">
      <value enum="1" description="OnlyIfUnfilled"/>
      <value enum="2" description="OnlyIfPartlyFilled"/>
    </field>
    <field number="25003" name="NoLimitIndicators" type="NUMINGROUP"/>
    <field number="25004" name="LimitType" type="CHAR">
      <value enum="1" description="Orders"/>
      <value enum="2" description="Messages"/>
    </field>
    <field number="25005" name="LimitCount" type="INT"/>
    <field number="25006" name="LimitMax" type="INT"/>
    <field number="25007" name="LimitResetInterval" type="INT"/>
    <field number="25008" name="LimitResetIntervalResolution" type="CHAR"/>
    <field number="25009" name="TriggerTrailingDeltaBips" type="INT"/>
    <field number="25010" name="NoListTriggeringInstructions" type="NUMINGROUP"/>
    <field number="25011" name="ListTriggerType" type="CHAR">
      <value enum="1" description="Activated"/>
      <value enum="2" description="PartlyFilled"/>
      <value enum="3" description="Filled"/>
    </field>
    <field number="25012" name="ListTriggerTriggerIndex" type="INT"/>
    <field number="25013" name="ListTriggerAction" type="CHAR">
      <value enum="1" description="Release"/>
      <value enum="2" description="Cancel"/>
    </field>
    <field number="25014" name="ClListID" type="STRING"/>
    <field number="25015" name="OrigClListID" type="STRING"/>
    <field number="25016" name="ErrorCode" type="INT"/>
    <field number="25017" name="CumQuoteQty" type="QTY"/>
    <field number="25018" name="OrderCreationTime" type="UTCTIMESTAMP"/>
    <field number="25021" name="WorkingFloor" type="INT"/>
    <field number="25022" name="TrailingTime" type="UTCTIMESTAMP"/>
    <field number="25023" name="WorkingTime" type="UTCTIMESTAMP"/>
    <field number="25024" name="PreventedMatchID" type="INT"/>
    <field number="25025" name="PreventedExecutionPrice" type="PRICE"/>
    <field number="25026" name="PreventedExecutionQty" type="QTY"/>
    <field number="25027" name="TradeGroupID" type="INT"/>
    <field number="25028" name="CounterSymbol" type="STRING"/>
    <field number="25029" name="CounterOrderID" type="INT"/>
    <field number="25030" name="PreventedQty" type="QTY"/>
    <field number="25031" name="LastPreventedQty" type="QTY"/>
    <field number="25032" name="SOR" type="BOOLEAN"/>
    <field number="25033" name="OrderCancelRequestAndNewOrderSingleMode" type="INT">
      <value enum="1" description="StopIfTheCancelFails"/>
      <value enum="2" description="PlaceAnyway"/>
    </field>
    <field number="25034" name="CancelClOrdID" type="STRING"/>
    <field number="25035" name="MessageHandling" type="INT">
      <value enum="1" description="AnyOrder"/>
      <value enum="2" description="InOrder"/>
    </field>
    <field number="25036" name="ResponseMode" type="INT">
      <value enum="1" description="WholeAccount"/>
      <value enum="2" description="OnlyAnswers"/>
    </field>
    <field number="25037" name="UUID" type="STRING"/>
    <field number="25038" name="OrderRateLimitExceededMode" type="INT"/>
    <field number="25039" name="MinQtyIncrement" type="QTY"/>
    <field number="25040" name="MarketMinTradeVol" type="QTY"/>
    <field number="25041" name="MarketMaxTradeVol" type="QTY"/>
    <field number="25042" name="MarketMinQtyIncrement" type="QTY"/>
    <field number="25043" name="FirstBookUpdateID" type="INT"/>
    <field number="25044" name="LastBookUpdateID" type="INT"/>
    <field number="25046" name="OPO" type="BOOLEAN"/>
    <field number="25056" name="ExpiryReason" type="INT"/>
  </fields>
</fix>
