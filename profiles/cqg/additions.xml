<!-- What CQG adds to the stock FIX 4.2 dictionary. -->
<fix>
  <messages>
    <message name="OrderMassStatusRequest" msgtype="UAF"/>
    <message name="OrderMassStatusRequestAck" msgtype="UBR"/>
    <message name="RequestForPositions" msgtype="UAN"/>
    <message name="RequestForPositionsAck" msgtype="UAO"/>
    <message name="PositionReport" msgtype="UAP"/>
    <message name="AccountDataRequest" msgtype="UAR"/>
    <message name="AccountDataReport" msgtype="UAD"/>
    <message name="AuthorizedAccountsRequest" msgtype="UZS"/>
    <message name="AuthorizedAccountsReport" msgtype="UZR"/>
  </messages>
  <fields>
    <field number="18" name="ExecInst">
      <value enum="i" description="Iceberg"/>
      <value enum="q" description="QuantityTriggeredStop"/>
      <value enum="R" description="Trailing"/>
      <value enum="S" description="Parked"/>
      <value enum="c" description="Comment"/>
      <value enum="f" description="Funari"/>
      <value enum="l" description="MarketLimit"/>
      <value enum="t" description="IfTouched"/>
      <value enum="b" description="MarketToLimit"/>
      <value enum="u" description="Auction"/>
      <value enum="6" description="PostOnly"/>
    </field>
    <field number="39" name="OrdStatus">
      <value enum="Z" description="Disconnected"/>
    </field>
    <field number="40" name="OrdType">
      <value enum="O" description="OneCancelsOther"/>
    </field>
    <field number="59" name="TimeInForce">
      <value enum="7" description="AtTheClose"/>
      <value enum="A" description="GoodTillTime"/>
      <value enum="B" description="Auction"/>
    </field>
    <field number="102" name="CxlRejReason">
      <value enum="99" description="Other"/>
      <value enum="1001" description="OtherSeeText"/>
      <value enum="1002" description="AccountMayNotTradeProduct"/>
      <value enum="1003" description="ProductSwitchedOff"/>
      <value enum="1004" description="OrderTypeNotOfferedNow"/>
      <value enum="1005" description="LinkedOrdersNeedOneExecutionSystem"/>
      <value enum="1006" description="NoRouteNow"/>
      <value enum="1007" description="SizeNotInWholeBlocks"/>
      <value enum="1008" description="TraderMayNotUseAccount"/>
      <value enum="1009" description="ShortOptionsNotAllowed"/>
      <value enum="1010" description="OptionsNotAllowed"/>
      <value enum="1011" description="ContractNotSetUp"/>
      <value enum="1012" description="AccountHasNoBalanceRecord"/>
      <value enum="1013" description="OverMarginLimitForOneTrade"/>
      <value enum="1014" description="OverDailyLossLimit"/>
      <value enum="1015" description="NotEnoughMarginIfFilled"/>
      <value enum="1016" description="NotEnoughMarginWithWorkingOrders"/>
      <value enum="1017" description="AccountMayOnlyClosePositions"/>
      <value enum="1018" description="UnlistedReasonSeeText"/>
      <value enum="1019" description="OptionPremiumCannotBeValued"/>
      <value enum="1020" description="OrderStateBarsChange"/>
      <value enum="1021" description="OrderStateBarsCancel"/>
      <value enum="1022" description="ValidityNotOfferedForOrderType"/>
      <value enum="1023" description="LinkedOrderRejected"/>
      <value enum="1024" description="OrderToCancelNotFound"/>
      <value enum="1025" description="TrailingOrderMayChangeOnlySize"/>
    </field>
    <field number="103" name="OrdRejReason">
      <value enum="99" description="Other"/>
      <value enum="1001" description="OtherSeeText"/>
      <value enum="1002" description="AccountMayNotTradeProduct"/>
      <value enum="1003" description="ProductSwitchedOff"/>
      <value enum="1004" description="OrderTypeNotOfferedNow"/>
      <value enum="1005" description="LinkedOrdersNeedOneExecutionSystem"/>
      <value enum="1006" description="NoRouteNow"/>
      <value enum="1007" description="SizeNotInWholeBlocks"/>
      <value enum="1008" description="TraderMayNotUseAccount"/>
      <value enum="1009" description="ShortOptionsNotAllowed"/>
      <value enum="1010" description="OptionsNotAllowed"/>
      <value enum="1011" description="ContractNotSetUp"/>
      <value enum="1012" description="AccountHasNoBalanceRecord"/>
      <value enum="1013" description="OverMarginLimitForOneTrade"/>
      <value enum="1014" description="OverDailyLossLimit"/>
      <value enum="1015" description="NotEnoughMarginIfFilled"/>
      <value enum="1016" description="NotEnoughMarginWithWorkingOrders"/>
      <value enum="1017" description="AccountMayOnlyClosePositions"/>
      <value enum="1018" description="UnlistedReasonSeeText"/>
      <value enum="1019" description="OptionPremiumCannotBeValued"/>
      <value enum="1020" description="OrderStateBarsChange"/>
      <value enum="1021" description="OrderStateBarsCancel"/>
      <value enum="1022" description="ValidityNotOfferedForOrderType"/>
      <value enum="1023" description="LinkedOrderRejected"/>
      <value enum="1024" description="OrderToCancelNotFound"/>
      <value enum="1025" description="TrailingOrderMayChangeOnlySize"/>
    </field>
    <field number="429" name="ListStatusType">
      <value enum="1" description="Ack"/>
      <value enum="2" description="Response"/>
    </field>
    <field number="431" name="ListOrderStatus">
      <value enum="2" description="ReceivedForExecution"/>
      <value enum="3" description="Executing"/>
      <value enum="6" description="AllDone"/>
      <value enum="7" description="Rejected"/>
    </field>
    <field number="1028" name="ManualOrderIndicator" type="BOOLEAN"/>
    <field number="20004" name="TriggerQty" type="QTY"/>
    <field number="20022" name="MassStatusReqResult" type="INT">
      <value enum="0" description="Ok"/>
      <value enum="1" description="Invalid"/>
      <value enum="2" description="NoOrders"/>
      <value enum="3" description="Incomplete"/>
    </field>
    <field number="20029" name="ChainOrderID" type="STRING"/>
    <field number="20030" name="OneTimePassword" type="STRING"/>
    <field number="20036" name="CQGListID" type="STRING"/>
    <field number="20074" name="NestedListID" type="STRING"/>
    <field number="50584" name="MassStatusReqID" type="STRING"/>
    <field number="50710" name="PosReqID" type="STRING"/>
    <field number="50724" name="PosReqType" type="INT">
      <value enum="0" description="ConfirmedPositions"/>
      <value enum="1" description="TodaysFills"/>
    </field>
    <field number="50728" name="PosReqResult" type="INT">
      <value enum="0" description="Ok"/>
      <value enum="1" description="Invalid"/>
      <value enum="2" description="NoneFound"/>
    </field>
    <field number="51385" name="ContingencyType" type="INT">
      <value enum="1" description="OCO"/>
      <value enum="2" description="OPO"/>
      <value enum="4" description="ProportionalOCO"/>
      <value enum="5001" description="ProportionalOPO"/>
      <value enum="5002" description="Independent"/>
    </field>
  </fields>
</fix>
